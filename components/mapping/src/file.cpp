#include "file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "omnibody/platform/error.hpp"

namespace omnibody {

File File::to_read(const std::filesystem::path& path) {
  File file;
  file.name_ = path.string();
  file.descriptor_ = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);  // A pipe would block here.
  struct stat status {};
  if (file.descriptor_ < 0 || fstat(file.descriptor_, &status) != 0) {
    const std::string reason = std::generic_category().message(errno);
    throw InputError(file.name_ + ": " + reason + "; give the map.obm of a run");
  }
  if (!S_ISREG(status.st_mode)) throw InputError(file.name_ + ": not a regular file; give the map.obm of a run");
  return file;
}

File File::draft(const std::filesystem::path& path) {
  File file;
  file.name_ = path.string();
  // Publishing would replace a device or a pipe instead of writing to it.
  struct stat status {};
  if (stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode))
    throw InputError(file.name_ + ": not a regular file; choose another name for the output");
  const std::string draft_name = file.name_ + ".part";
  file.descriptor_ = open(draft_name.c_str(), O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (file.descriptor_ < 0) file.fail("write");
  file.draft_name_ = draft_name;
  return file;
}

File File::temporary(const std::filesystem::path& folder) {
  File file;
  file.name_ = "a temporary file in " + folder.string();
  std::string pattern = (folder / ".omnibody-XXXXXX").string();
  file.descriptor_ = mkostemp(pattern.data(), O_CLOEXEC);
  if (file.descriptor_ < 0) file.fail("write");
  unlink(pattern.c_str());
  return file;
}

File::File(File&& other) noexcept { *this = std::move(other); }

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  name_.swap(other.name_);
  draft_name_.swap(other.draft_name_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!draft_name_.empty()) unlink(draft_name_.c_str());
}

std::size_t File::read(std::uint64_t offset, void* data, std::size_t size) const {
  std::size_t done = 0;
  while (done < size) {
    const ssize_t count = pread(descriptor_, static_cast<char*>(data) + done, size - done, offset + done);
    if (count == 0) break;
    if (count > 0) done += count;
    if (count < 0 && errno != EINTR) fail("read");
  }
  return done;
}

void File::write(std::uint64_t offset, const void* data, std::size_t size) {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = pwrite(descriptor_, static_cast<const char*>(data) + done, size - done, offset + done);
    if (count > 0) done += count;
    if (count < 0 && errno != EINTR) fail("write");
  }
}

void File::sync() {
  if (fdatasync(descriptor_) != 0 && errno != EINVAL) fail("write");
}

void File::publish() {
  if (rename(draft_name_.c_str(), name_.c_str()) != 0) fail("write");
  draft_name_.clear();
}

void File::fail(const char* action) const {
  const int error = errno;
  throw std::system_error(error, std::generic_category(), std::string("cannot ") + action + ' ' + name_);
}

std::filesystem::path folder_of(const std::filesystem::path& file) {
  return file.has_parent_path() ? file.parent_path() : ".";
}

}  // namespace omnibody
