omnibody_library(mapping
  SOURCES
    block_cache.cpp
    file.cpp
    fusion.cpp
    label_crf.cpp
    map_file.cpp
    map_folder.cpp
    mesh_file.cpp
    range_samples.cpp
    store_link.cpp
    surface_net.cpp
    tile_index.cpp
    voxel_map.cpp
  PUBLIC omnibody::geometry
  PRIVATE hwy::hwy ZLIB::ZLIB zstd::libzstd_shared)

# The same instruction sets as the features' kernels.
target_compile_definitions(omnibody_mapping PRIVATE $<TARGET_PROPERTY:omnibody_features,COMPILE_DEFINITIONS>)
