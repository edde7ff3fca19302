omnibody_test(window SOURCES window_test.cpp LINK omnibody::allocation_hooks omnibody_ceres_window hwy::hwy)
