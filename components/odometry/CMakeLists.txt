omnibody_library(odometry
  SOURCES
    landmark_packs.cpp
    schur_kernels.cpp
    sliding_window.cpp
    window_solver.cpp
  PUBLIC omnibody::rig
  PRIVATE hwy::hwy)
