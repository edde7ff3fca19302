add_subdirectory(features)
add_subdirectory(geometry)
