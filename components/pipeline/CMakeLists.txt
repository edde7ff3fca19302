omnibody_library(pipeline
  SOURCES
    arena.cpp
    config_text.cpp
    frame_lane.cpp
    key_text.cpp
    lanes.cpp
    pipeline.cpp
  PUBLIC omnibody::matching omnibody::motion omnibody::objects omnibody::odometry omnibody::rig
    omnibody::semantics
  PRIVATE TBB::tbb fmt::fmt yaml-cpp)
