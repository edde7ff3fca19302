omnibody_benchmark(klt SOURCES klt_benchmark.cpp LINK omnibody::features opencv_imgcodecs opencv_imgproc opencv_video)
