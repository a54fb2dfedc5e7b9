if(TARGET pelnet_codec)
  pelnet_add_tests(codec pelnet_codec)
endif()
