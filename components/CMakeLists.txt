add_subdirectory(geometry)
add_subdirectory(features)
add_subdirectory(rig)
add_subdirectory(odometry)
