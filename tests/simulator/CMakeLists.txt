omnibody_test(simulator
  SOURCES simulator_test.cpp
  LINK omnibody::simulator)
