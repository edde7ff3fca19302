omnibody_test(stereo SOURCES depth_test.cpp matcher_test.cpp
  LINK omnibody::stereo omnibody::allocation_hooks hwy::hwy)
