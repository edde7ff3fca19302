#include "omnibody/replay/mask_writer.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "omnibody/platform/account.hpp"
#include "omnibody/platform/reshape.hpp"
#include "omnibody/recording/image_file.hpp"

namespace omnibody {
namespace {

namespace fs = std::filesystem;

fs::path folder_of(const fs::path& output, int camera) { return output / "masks" / fmt::format("cam{}", camera); }

int most_pixels(const Rig& rig) {
  int pixels = 0;
  for (const RigCamera& camera : rig.cameras) pixels = std::max(pixels, camera.model.width() * camera.model.height());
  return pixels;
}

}  // namespace

MaskWriter::MaskWriter(const fs::path& output, const Rig& rig, Clock clock)
    : output_(output),
      clock_(clock),
      pool_(kMaxWaitingMasks, Record{0, 0, GreyImage(most_pixels(rig), 1), {}}),
      waiting_(kMaxWaitingMasks) {
  for (const RigCamera& camera : rig.cameras) sizes_.push_back({0, 0, camera.model.width(), camera.model.height()});
  thread_ = std::thread([this] {
    const AccountScope scope(Account::kWriters);
    while (const auto record = waiting_.pop()) {
      try {
        if (!failed_) write(**record);
      } catch (const std::exception&) {
        error_ = std::current_exception();
        failed_ = true;
      }
      pool_.release(**record);
    }
  });
}

MaskWriter::~MaskWriter() { finish(); }

void MaskWriter::clear(const fs::path& output) {
  std::error_code ignored;  // A folder that is absent, or that holds something else, stays as it is.
  for (int camera = 0; camera < kMaxCameras; ++camera) {
    const fs::path folder = folder_of(output, camera);
    if (!fs::is_directory(folder, ignored)) continue;
    for (const fs::path& file : std::vector<fs::path>(fs::directory_iterator(folder, ignored), {})) {
      const bool numbered = file.stem().string().find_first_not_of("0123456789") == std::string::npos;
      if (numbered && file.extension() == ".png") fs::remove(file, ignored);
    }
    fs::remove(folder, ignored);
  }
  if (fs::is_directory(output / "masks", ignored)) fs::remove(output / "masks", ignored);
}

void MaskWriter::publish(const MaskResult& result) noexcept {
  Record* record = clock_ == Clock::kLossless ? &pool_.acquire_or_wait() : pool_.try_acquire();
  if (record == nullptr) {
    ++unwritten_;
    return;
  }
  const GreyView movers = result.movers.pixels;
  const ImageView<std::uint8_t> copy = reshape(record->pixels, movers.width, movers.height);
  for (int y = 0; y < movers.height; ++y) std::copy_n(movers.row(y), movers.width, copy.row(y));
  record->index = result.index;
  record->camera = result.camera;
  record->mask = {copy, result.movers.level};
  waiting_.push_or_wait(record);
}

std::exception_ptr MaskWriter::finish() noexcept {
  waiting_.close();
  if (thread_.joinable()) thread_.join();
  return error_;
}

void MaskWriter::report(Counters& counters) const { counters.overflows["unwritten_masks"] = unwritten_; }

void MaskWriter::write(const Record& record) const {
  const GreyView mask = record.mask.pixels;
  const int level = record.mask.level;
  const auto nearest = [&](int i, int size) { return std::min((i + (1 << level) / 2) >> level, size - 1); };
  GreyImage image(sizes_[record.camera].width, sizes_[record.camera].height);
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x)
      image(x, y) = mask(nearest(x, mask.width), nearest(y, mask.height)) != 0 ? 255 : 0;
  }
  const fs::path folder = folder_of(output_, record.camera);
  fs::create_directories(folder);
  write_image(image.view(), folder / fmt::format("{:06}.png", record.index));
}

}  // namespace omnibody
