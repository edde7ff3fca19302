omnibody_test(replay
  SOURCES replay_test.cpp
  LINK omnibody::replay omnibody::allocation_hooks)
