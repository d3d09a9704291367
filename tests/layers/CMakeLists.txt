add_test(NAME layers.catches COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/catches.sh)
set_tests_properties(layers.catches PROPERTIES LABELS layers ENVIRONMENT CC=${CMAKE_C_COMPILER})
