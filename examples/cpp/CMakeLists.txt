cmake_minimum_required(VERSION 3.18)
project(smile CXX)

find_package(vwishart 0.1 REQUIRED)

add_executable(smile smile.cpp)
target_compile_features(smile PRIVATE cxx_std_17)
target_link_libraries(smile PRIVATE vwishart::vwishart)

add_executable(smile_static smile.cpp)
target_compile_features(smile_static PRIVATE cxx_std_17)
target_link_libraries(smile_static PRIVATE vwishart::static)
