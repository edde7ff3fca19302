omnibody_test(network SOURCES network_test.cpp view_labeller_test.cpp
  LINK omnibody::semantics omnibody::allocation_hooks opencv_imgcodecs opencv_imgproc)
