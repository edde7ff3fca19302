omnibody_test(multibody
  SOURCES motion_test.cpp objects_test.cpp odometry_test.cpp ../support/point_world.cpp
  LINK omnibody::objects omnibody::odometry)
