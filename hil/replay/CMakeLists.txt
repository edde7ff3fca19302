omnibody_library(replay
  SOURCES
    feeder.cpp
    line_file.cpp
    mask_writer.cpp
    replay.cpp
    result_writer.cpp
    summary.cpp
  PUBLIC omnibody::pipeline omnibody::recording
  PRIVATE omnibody::features TBB::tbb fmt::fmt nlohmann_json::nlohmann_json)
