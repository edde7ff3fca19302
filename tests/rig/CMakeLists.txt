omnibody_test(rig SOURCES rig_test.cpp LINK omnibody::rig omnibody::allocation_hooks)
