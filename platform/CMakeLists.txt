omnibody_library(platform
  SOURCES keys.cpp
  PUBLIC Threads::Threads)
