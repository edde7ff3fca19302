#pragma once

#include "omnibody/rig/rig.hpp"

namespace omnibody::simulator {

/// T_vehicle_body: where a rig sits on the vehicle, whose frame has x forward and z up from the ground.
Pose mount(const Rig& rig);

/// The rig with `factor` times as many pixels each way, masks included.
Rig scaled(Rig rig, double factor);

}  // namespace omnibody::simulator
