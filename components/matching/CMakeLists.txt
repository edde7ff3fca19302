omnibody_library(matching
  SOURCES
    coverage.cpp
    descriptor_matching.cpp
    detector.cpp
    extractor.cpp
    matcher.cpp
    pose_history.cpp
    sighting_reader.cpp
    stereo_linker.cpp
    track_table.cpp
    view.cpp
    view_follower.cpp
  PUBLIC omnibody::features omnibody::rig)
