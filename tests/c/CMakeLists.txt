pelnet_add_tests(c pelnet::c)
