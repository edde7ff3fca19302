#pragma once

#include <atomic>
#include <exception>
#include <filesystem>
#include <thread>
#include <vector>

#include "omnibody/pipeline/pipeline.hpp"
#include "omnibody/platform/pool.hpp"

namespace omnibody {

/// Writes masks/camN/FRAME.png at the camera's full size, 255 on movers and 0 elsewhere, in a thread of its own.
class MaskWriter final : public MaskSink {
 public:
  static constexpr std::size_t kMaxWaitingMasks = 4;

  /// Touches no file. When the disk falls behind, kLossless waits and kRealTime drops the newest mask.
  MaskWriter(const std::filesystem::path& output, const Rig& rig, Clock clock);
  ~MaskWriter();

  /// Removes the masks that an earlier run left in an output folder, and nothing else.
  static void clear(const std::filesystem::path& output);

  void publish(const MaskResult& result) noexcept override;
  bool failed() const noexcept { return failed_; }
  /// Writes what is waiting. Returns the first write error, if any.
  std::exception_ptr finish() noexcept;
  void report(Counters& counters) const;

 private:
  struct Record {
    std::int64_t index = 0;
    int camera = 0;
    GreyImage pixels;
    ReducedView mask;  // In `pixels`.
  };

  void write(const Record& record) const;

  std::filesystem::path output_;
  std::vector<Rect> sizes_;
  Clock clock_;
  Pool<Record> pool_;
  BoundedQueue<Record*> waiting_;
  std::uint64_t unwritten_ = 0;
  std::exception_ptr error_;
  std::atomic<bool> failed_ = false;
  std::thread thread_;
};

}  // namespace omnibody
