omnibody_library(stereo
  SOURCES
    dense_flow.cpp
    depth_estimator.cpp
    disparity_refiner.cpp
    rectification.cpp
    resampler.cpp
    semi_global_matcher.cpp
    speckle_filter.cpp
    sweep.cpp
  PUBLIC omnibody::features
  PRIVATE hwy::hwy)

# The same instruction sets as the features' kernels.
target_compile_definitions(omnibody_stereo PRIVATE $<TARGET_PROPERTY:omnibody_features,COMPILE_DEFINITIONS>)
