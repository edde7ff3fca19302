omnibody_test(matching
  SOURCES matching_test.cpp
  LINK omnibody::matching omnibody::simulator)
