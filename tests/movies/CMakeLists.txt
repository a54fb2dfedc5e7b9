# These tests read ffprobe's JSON, so they are in Python. They need only its standard library.
find_program(PELNET_TEST_PYTHON python3)
if(TARGET pelnet-movies AND PELNET_TEST_PYTHON)
  foreach(subject contents times damage formats)
    add_test(NAME movies-${subject} COMMAND ${PELNET_TEST_PYTHON} -B -m unittest test_${subject}
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(movies-${subject} PROPERTIES ENVIRONMENT PELNET=$<TARGET_FILE:pelnet-cli>
                         SKIP_REGULAR_EXPRESSION "skipped: ")
  endforeach()
endif()
