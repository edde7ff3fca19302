omnibody_test(masks SOURCES masks_test.cpp LINK omnibody::masks omnibody::allocation_hooks)
