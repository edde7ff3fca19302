omnibody_test(command
  SOURCES command_test.cpp
  LINK omnibody::recording omnibody::simulator nlohmann_json::nlohmann_json)
add_dependencies(command_test omnibody)
target_compile_definitions(command_test PRIVATE OMNIBODY_COMMAND="$<TARGET_FILE:omnibody>")
