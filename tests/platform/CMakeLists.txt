omnibody_test(platform
  SOURCES account_test.cpp containers_test.cpp values_test.cpp
  LINK omnibody::platform omnibody::allocation_hooks)
