#include <bit>
#include <fstream>
#include <iomanip>

#include <opencv2/imgcodecs.hpp>

#include "omnibody/platform/error.hpp"
#include "omnibody/recording/rig_file.hpp"
#include "omnibody/simulator/simulation.hpp"

namespace omnibody {
namespace {

namespace fs = std::filesystem;

template <typename Write>
void write_file(const fs::path& path, const Write& write) {
  std::error_code ignored;
  fs::create_directories(path.parent_path(), ignored);
  std::ofstream file(path, std::ios::binary);
  if (!file) throw InputError(path.string() + ": cannot be created; choose a folder that you can write to");
  write(file << std::fixed);
  file.close();
  if (!file) throw std::runtime_error(path.string() + ": writing failed; the disk may be full");
}

void write_trajectory(std::ostream& out, const Simulation& simulation) {
  constexpr Nanoseconds kSecond = 1'000'000'000;
  out << std::setprecision(9) << std::setfill('0');
  for (std::size_t set = 0; set < simulation.size(); ++set) {
    const Pose pose = simulation.T_world_body(set);
    const Eigen::Quaterniond rotation(pose.rotation);
    out << simulation.stamp_ns(set) / kSecond << '.' << std::setw(9) << simulation.stamp_ns(set) % kSecond;
    for (const double value : pose.translation) out << ' ' << value;
    for (const double value : rotation.coeffs()) out << ' ' << value;
    out << '\n';
  }
}

void write_objects(std::ostream& out, const Simulation& simulation) {
  out << std::setprecision(3) << "frame,id,class,x,y,z,vx,vy,vz,length,width,height,visible\n";
  for (std::size_t set = 0; set < simulation.size(); ++set) {
    for (const TruthObject& object : simulation.objects(set)) {
      out << set << ',' << object.id << ',' << name_of(object.label);
      for (const Vec3& triple : {object.centre, object.velocity, object.size}) {
        for (const double value : triple) out << ',' << value;
      }
      out << ',' << object.visible << '\n';
    }
  }
}

void write_surface(std::ostream& out, const Simulation& simulation) {
  static_assert(std::endian::native == std::endian::little && sizeof(Vec3f) == 3 * sizeof(float));
  const std::vector<Vec3f> points = simulation.surface();
  out << "ply\nformat binary_little_endian 1.0\nelement vertex " << points.size()
      << "\nproperty float x\nproperty float y\nproperty float z\nend_header\n";
  out.write(reinterpret_cast<const char*>(points.data()), static_cast<std::streamsize>(points.size() * sizeof(Vec3f)));
}

void write_image(const fs::path& path, GreyImage& image) {
  std::vector<std::uint8_t> png;
  cv::imencode(".png", cv::Mat(image.height(), image.width(), CV_8U, image.view().data), png);
  write_file(path, [&](std::ostream& out) { out.write(reinterpret_cast<const char*>(png.data()), std::ssize(png)); });
}

}  // namespace

void write_truth(const Simulation& simulation, const fs::path& directory, TruthSurface surface) {
  const fs::path truth = directory / "truth";
  write_file(truth / "trajectory.tum", [&](std::ostream& out) { write_trajectory(out, simulation); });
  write_file(truth / "objects.csv", [&](std::ostream& out) { write_objects(out, simulation); });
  if (surface == TruthSurface::kWrite) {
    write_file(truth / "surface.ply", [&](std::ostream& out) { write_surface(out, simulation); });
  } else {
    fs::remove(truth / "surface.ply");  // It would belong to another drive.
  }
}

void write_recording(Simulation& simulation, const fs::path& directory,
                     const std::function<void(std::size_t)>& progress) {
  const Rig& rig = simulation.rig();
  const auto folder = [&](int camera) { return directory / ("cam" + std::to_string(camera)); };
  const auto file_name = [&](std::size_t set) { return std::to_string(simulation.stamp_ns(set)) + ".png"; };
  std::vector<GreyImage> images;
  for (int camera = 0; camera < rig.size(); ++camera) {
    images.emplace_back(rig[camera].model.width(), rig[camera].model.height());
    write_file(folder(camera) / "data.csv", [&](std::ostream& out) {
      out << "#timestamp [ns],filename\n";
      for (std::size_t set = 0; set < simulation.size(); ++set) {
        out << simulation.stamp_ns(set) << ',' << file_name(set) << '\n';
      }
    });
  }
  write_rig(rig, directory / "rig.yaml");
  for (std::size_t set = 0; set < simulation.size(); ++set) {
    for (int camera = 0; camera < rig.size(); ++camera) {
      simulation.read(set, camera, images[camera].view());
      write_image(folder(camera) / "data" / file_name(set), images[camera]);
    }
    if (progress) progress(set + 1);
  }
  write_truth(simulation, directory, TruthSurface::kWrite);
}

}  // namespace omnibody
