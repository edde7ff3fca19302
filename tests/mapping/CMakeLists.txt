omnibody_test(map
  SOURCES map_file_test.cpp voxel_map_test.cpp
  LINK omnibody::mapping omnibody::allocation_hooks ZLIB::ZLIB hwy::hwy)
target_compile_definitions(map_test PRIVATE MAP_FIXTURE="${CMAKE_CURRENT_SOURCE_DIR}/ball_v1.obm")
