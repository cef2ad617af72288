add_executable(allot_core_tests
  main.c oracle.c concave_test.c draws_test.c exact_test.c failures_test.c knapsack_test.c large_test.c minimax_test.c packing_test.c regret_test.c
  slope_test.c surfaces_test.c)
target_compile_options(allot_core_tests PRIVATE -Wall -Wextra)
target_include_directories(allot_core_tests PRIVATE ${GLPK_INCLUDE_DIR})
target_link_libraries(allot_core_tests PRIVATE allot_core)
target_link_options(allot_core_tests PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free)
set_target_properties(allot_core_tests PROPERTIES OUTPUT_NAME core-tests RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
