omnibody_test(recording SOURCES open_test.cpp rig_file_test.cpp LINK omnibody::recording opencv_imgcodecs)
