add_executable(from_c ../../predict.c)
target_link_libraries(from_c PRIVATE pelnet::c)
pelnet_embed_models(from_c depth_published_8)
