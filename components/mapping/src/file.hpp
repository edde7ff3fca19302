#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>

namespace omnibody {

/// An unbuffered file that is read and written by position. Failures throw std::system_error with its name.
class File {
 public:
  /// Throws InputError unless it is a regular file that can be read.
  static File to_read(const std::filesystem::path& path);
  /// A file that takes the name `path` with `publish`, and is removed if that never comes.
  static File draft(const std::filesystem::path& path);
  /// A file without a name, on the disk of `folder`.
  static File temporary(const std::filesystem::path& folder);

  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  /// Gives fewer bytes only at the end of the file.
  std::size_t read(std::uint64_t offset, void* data, std::size_t size) const;
  void write(std::uint64_t offset, const void* data, std::size_t size);
  void sync();
  void publish();

  const std::string& name() const noexcept { return name_; }

 private:
  File() = default;
  [[noreturn]] void fail(const char* action) const;

  int descriptor_ = -1;
  std::string name_;
  std::string draft_name_;
};

/// The folder that a file is in, also for a bare name.
std::filesystem::path folder_of(const std::filesystem::path& file);

}  // namespace omnibody
