[(block) (mapping)] @fold
