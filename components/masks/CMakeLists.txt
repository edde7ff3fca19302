omnibody_library(masks
  SOURCES
    bilateral_grid.cpp
    joint_crf.cpp
    motion_terms.cpp
    sky.cpp
    u_disparity.cpp
    view_geometry.cpp
    view_segmenter.cpp
  PUBLIC omnibody::objects omnibody::semantics omnibody::stereo)
