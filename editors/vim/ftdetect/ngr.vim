autocmd BufNewFile,BufRead *.ngr,*.NGR setfiletype ngr
