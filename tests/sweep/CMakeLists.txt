file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(damage_sweep ${sources})
target_link_libraries(damage_sweep PRIVATE unit_support)
wrap_functions(damage_sweep ${sources})

function(add_sweep name labels)
  add_test(NAME sweep.${name} COMMAND damage_sweep ${ARGN})
  set_tests_properties(sweep.${name} PROPERTIES LABELS "sweep;${labels}" TIMEOUT 300)
endfunction()

function(add_planted fault complaint)
  add_sweep(catches_${fault} "" 1 200 ${fault})
  set_tests_properties(sweep.catches_${fault} PROPERTIES
    PASS_REGULAR_EXPRESSION "FAILED: [^\n]*${complaint}")
endfunction()

add_sweep(damage slow 1 500)
add_sweep(damage_brief "" 1001 40)
add_sweep(table_under_two_names "" 201467 1)
add_planted(zeros_for_damage "is wrong")
add_planted(repair_deletes "could be read before")
add_planted(check_writes "changed a file")
