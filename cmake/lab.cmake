odec_library(odec_lab lab)
target_link_libraries(odec_lab PUBLIC odec_core PRIVATE Boost::boost)
