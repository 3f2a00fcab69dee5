# Two bugs: one in a header that several units include, and one whose ends are in different units.
cmake_minimum_required(VERSION 3.16)
project(mailbox C CXX)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_C_USE_RESPONSE_FILE_FOR_INCLUDES ON)

add_library(mailbox src/send.c src/receive.c src/statistics.cpp)
target_include_directories(mailbox PUBLIC include)
target_compile_definitions(mailbox PUBLIC "GREETING=\"hello there\"")
if(CMAKE_C_COMPILER_ID STREQUAL GNU)
  target_compile_options(mailbox PRIVATE -Wall -Werror -Wlogical-op -fno-tree-loop-distribute-patterns -fconserve-stack)
endif()

foreach(tool post fetch)
  add_executable(${tool} tools/${tool}.c)
  target_link_libraries(${tool} mailbox)
endforeach()
