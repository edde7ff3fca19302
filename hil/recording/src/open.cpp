#include "omnibody/recording/open.hpp"

#include <algorithm>

#include "frame_index.hpp"
#include "omnibody/recording/rig_file.hpp"
#include "omnibody/recording/text_file.hpp"
#include "rig_formats.hpp"

namespace omnibody {
namespace {

constexpr int kKittiColour = 2;  // The number of the colour pair's left camera.
constexpr std::size_t kProbedImages = 3;
constexpr double kMaxCentreShift = 0.25;  // Of the principal point, in image sides.
constexpr double kMinBaselineM = 0.001;

std::vector<int> choose_cameras(const Layout& layout, std::vector<int> wanted) {
  const auto has = [&](int number) { return layout.cameras.contains(number); };
  const bool kitti = layout.kind != Layout::Kind::kNative;
  if (wanted.empty()) {
    const bool colour = has(2) + has(3) > has(0) + has(1);
    for (int number = 0; number < kMaxCameras; ++number) {
      if (has(number) && (!kitti || number / 2 == (colour ? 1 : 0))) wanted.push_back(number);
    }
    if (wanted.empty() || (!kitti && wanted.size() < layout.cameras.size())) {
      reject(layout.folder, "", "number the cameras from 0 to " + std::to_string(kitti ? 3 : kMaxCameras - 1));
    }
  }
  for (int& number : wanted) {
    if (kitti && !has(0) && !has(1) && (number == 0 || number == 1)) number += kKittiColour;
  }
  for (const int number : wanted) {
    if (std::ranges::count(wanted, number) > 1) reject(layout.folder, "--cameras", "names a camera twice; remove one");
    if (has(number)) continue;
    std::string present;
    for (const auto& camera : layout.cameras) present.append(" ").append(std::to_string(camera.first));
    reject(layout.folder, "--cameras", "there is no camera " + std::to_string(number) + "; choose from" + present);
  }
  return wanted;
}

// From the first good image of each third of the drive: its start may be dark, and one image may be odd.
ImageFormat probe_camera(const FrameIndex& index, std::size_t camera) {
  std::vector<ImageFormat> formats;
  const std::size_t count = index.sets.size();
  for (std::size_t part = 0; part < kProbedImages; ++part) {
    for (std::size_t set = part * count / kProbedImages; set < (part + 1) * count / kProbedImages; ++set) {
      if (const auto format = probe_image(index.folders[camera] / index.sets[set].files[camera])) {
        formats.push_back(*format);
        break;
      }
    }
  }
  if (formats.empty()) {
    reject(index.folders[camera], "",
           "none of the camera's images can be read as PNG, JPEG or PGM; restore them, or leave it out with --cameras");
  }
  std::ranges::sort(formats, {}, [](const ImageFormat& format) { return format.size.width; });
  return {formats[formats.size() / 2].size, std::ranges::max(formats, {}, &ImageFormat::bits).bits};
}

const RigCamera* find_camera(const Rig& rig, int number) {
  const auto found = std::ranges::find(rig.cameras, camera_name(number), &RigCamera::name);
  return found == rig.cameras.end() ? nullptr : &*found;
}

class FolderRecording final : public Recording {
 public:
  FolderRecording(const Layout& layout, const OpenOptions& options) {
    const std::optional<Path> calibration = options.rig_file ? options.rig_file : layout.calibration;
    if (!calibration) reject(layout.folder, "", "has no " + layout.calibration_name + "; add it, or give --rig");
    const std::vector<int> numbers = choose_cameras(layout, options.cameras);
    index_ = index_frames(layout, numbers, warnings_);
    for (std::size_t i = 0; i < numbers.size(); ++i) formats_.push_back(probe_camera(index_, i));

    const Rig calibrated = read_rig(*calibration, &warnings_, formats_.front().size);
    // A rig file of two cameras serves KITTI's colour pair too.
    const bool shifted = layout.kind != Layout::Kind::kNative && options.rig_file && calibrated.size() <= 2 &&
                         find_camera(calibrated, 0) && std::ranges::min(numbers) >= kKittiColour;
    for (const int number : numbers) {
      const RigCamera* camera = find_camera(calibrated, shifted ? number - kKittiColour : number);
      if (!camera) reject(*calibration, camera_name(number), "is missing; add it, or leave it out with --cameras");
      add_camera(*camera, *calibration);
    }
    if (layout.kind == Layout::Kind::kNative && options.cameras.empty() && rig_.size() < calibrated.size()) {
      warnings_.push_back(calibration->string() + ": only " + std::to_string(rig_.size()) + " of its " +
                          std::to_string(calibrated.size()) + " cameras have a folder in " + layout.folder.string());
    }
  }

  const Rig& rig() const override { return rig_; }
  std::size_t size() const override { return index_.sets.size(); }
  Nanoseconds stamp_ns(std::size_t set) const override { return index_.sets[set].stamp_ns; }
  std::vector<std::string> warnings() const override { return warnings_; }

  std::optional<std::string> read(std::size_t set, int camera, ImageView<std::uint8_t> image) override {
    const std::string& file = index_.sets[set].files[camera];
    if (file.empty()) return index_.folders[camera].string() + " has no image for frame set " + std::to_string(set);
    return read_image(index_.folders[camera] / file, image, formats_[camera].bits);
  }

 private:
  void add_camera(const RigCamera& camera, const Path& calibration) {
    const ImageSize size{camera.model.width(), camera.model.height()};
    const ImageSize found = formats_[rig_.size()].size;
    if (found != size) {
      reject(calibration, camera.name,
             "the resolution is " + size.text() + ", but the images in " + index_.folders[rig_.size()].string() +
                 " are " + found.text() + "; use the calibration for this size");
    }
    const std::string place = calibration.string() + ": " + camera.name + ": ";
    const Vec2 centre = camera.model.project(Vec3::UnitZ()).value_or(Vec2::Zero());
    if (std::max(std::abs(centre.x() / size.width - 0.5), std::abs(centre.y() / size.height - 0.5)) > kMaxCentreShift) {
      warnings_.push_back(place + "the principal point is far from the middle of the " + size.text() +
                          " image; check that the images were not resized");
    }
    for (const RigCamera& other : rig_.cameras) {
      if ((other.T_body_camera.translation - camera.T_body_camera.translation).norm() < kMinBaselineM) {
        warnings_.push_back(place + "is at the same place as " + other.name + ", so the two give no scale");
      }
    }
    rig_.cameras.push_back(camera);
  }

  Rig rig_;
  FrameIndex index_;
  std::vector<ImageFormat> formats_;
  std::vector<std::string> warnings_;
};

}  // namespace

std::unique_ptr<Recording> open_recording(const Path& path, const OpenOptions& options) {
  return std::make_unique<FolderRecording>(find_layout(path), options);
}

}  // namespace omnibody
