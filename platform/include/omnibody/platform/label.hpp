#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace omnibody {

/// The semantic classes. The numbers are stored in users' files.
enum class Label : std::uint8_t {
  kSky,
  kBuilding,
  kPole,
  kRoad,
  kPavement,
  kVegetation,
  kSign,
  kFence,
  kVehicle,
  kPedestrian,
  kCyclist,
  kUnknown
};

inline constexpr std::array<std::string_view, 12> kLabelNames = {"sky",      "building",   "pole",    "road",
                                                                 "pavement", "vegetation", "sign",    "fence",
                                                                 "vehicle",  "pedestrian", "cyclist", "unknown"};

constexpr std::string_view name_of(Label label) noexcept { return kLabelNames[static_cast<std::size_t>(label)]; }

}  // namespace omnibody
