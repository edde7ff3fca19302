# Parsing Eigen is half of a typical file's compile time. clang-tidy reads each file without these headers, and so
# still finds a missing include.
function(omnibody_precompile name)
  set(target omnibody_precompiled_${name})
  file(CONFIGURE OUTPUT ${target}.cpp CONTENT "")
  add_library(${target} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${target}.cpp)
  target_link_libraries(${target} PRIVATE Eigen3::Eigen)
  target_precompile_headers(${target} PRIVATE
    <Eigen/Core> <Eigen/Geometry> <algorithm> <filesystem> <map> <memory> <optional> <span> <variant> ${ARGN})
endfunction()

function(omnibody_use_precompiled target name)
  if(OMNIBODY_PRECOMPILE)
    target_link_libraries(${target} PRIVATE Eigen3::Eigen)
    target_precompile_headers(${target} REUSE_FROM omnibody_precompiled_${name})
  endif()
endfunction()

if(OMNIBODY_PRECOMPILE)
  omnibody_precompile(common)
  if(OMNIBODY_TESTS)
    omnibody_precompile(test <gmock/gmock.h> <gtest/gtest.h>)
    target_link_libraries(omnibody_precompiled_test PRIVATE GTest::gmock)
    target_compile_options(omnibody_precompiled_test PRIVATE -O1)
  endif()
endif()
