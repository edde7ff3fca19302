add_subdirectory(features)
add_subdirectory(geometry)
add_subdirectory(odometry)
add_subdirectory(semantics)
