omnibody_library(geometry
  SOURCES
    camera.cpp
    five_point.cpp
    p3p.cpp
    pose.cpp
    rigid_fit.cpp
    triangulation.cpp
  PUBLIC omnibody::platform Eigen3::Eigen)
