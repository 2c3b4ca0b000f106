add_executable(odec_timer timer.cpp)
target_link_libraries(odec_timer PRIVATE odec_cli)
