odec_library(odec_core api compiler runtime support sweep)
target_link_libraries(odec_core PRIVATE odec_llvm Eigen3::Eigen Boost::boost TBB::tbb)
set_source_files_properties(support/version.cpp PROPERTIES COMPILE_DEFINITIONS ODEC_VERSION="${PROJECT_VERSION}")
target_link_libraries(odec_core PRIVATE odec_grammar)
