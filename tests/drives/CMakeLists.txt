omnibody_test(drives
  SOURCES drives_test.cpp
  LINK omnibody::pipeline omnibody::simulator)
