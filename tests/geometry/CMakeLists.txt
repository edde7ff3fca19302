omnibody_test(solvers SOURCES pose_test.cpp solvers_test.cpp LINK omnibody::geometry opencv_calib3d)
omnibody_test(camera SOURCES camera_test.cpp LINK omnibody::geometry opencv_calib3d opencv_ccalib)
