omnibody_library(odometry
  SOURCES
    ground_estimator.cpp
    landmark_packs.cpp
    odometry.cpp
    resection.cpp
    schur_kernels.cpp
    sliding_window.cpp
    two_view_start.cpp
    window_solver.cpp
  PUBLIC omnibody::matching
  PRIVATE hwy::hwy)
