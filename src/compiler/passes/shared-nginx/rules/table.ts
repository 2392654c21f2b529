// What an owner's site.cfg may say: every directive of nginx's HTTP modules in Debian's build. docs/site-cfg.md is made
// from this table, and a test holds it against the nginx binary.
import * as is from './conditions.ts';
import { namesOf, type Rule } from './rule.ts';

const gateways = '{proxy,fastcgi,uwsgi,scgi}';
const allPasses = '{proxy,fastcgi,uwsgi,scgi,grpc,memcached}';
const withTls = '{proxy,uwsgi,grpc}';

const allowed: Rule[] = [
  { allowed: 'Server blocks', names: 'server', on: is.serverInPlace },
  { allowed: 'Listeners', names: 'listen', on: is.ownListener },
  { allowed: 'Host names', names: 'server_name', on: is.ownNames },
  {
    allowed: 'Definitions',
    names: 'map geo split_clients upstream log_format limit_{req,conn}_zone',
    on: is.besideServer,
  },
  { allowed: 'Includes', names: 'include', on: is.stockInclude },
  {
    allowed: 'Locations and rewriting',
    names: `location internal if set rewrite return break rewrite_log uninitialized_variable_warn error_page
      recursive_error_pages absolute_redirect {server_name,port}_in_redirect`,
  },
  { allowed: 'Folders and password files', names: 'root alias auth_basic_user_file', on: is.pathInHome },
  { allowed: 'Finding files', names: 'try_files index', on: is.noClimbing },
  {
    allowed: 'Sending files',
    names: `types default_type autoindex autoindex_{exact_size,format,localtime} random_index empty_gif flv etag
      if_modified_since max_ranges sendfile tcp_{nopush,nodelay} chunked_transfer_encoding msie_{padding,refresh}`,
  },
  {
    allowed: 'Access',
    names: `allow deny satisfy limit_except auth_{basic,delay,request,request_set} valid_referers secure_link
      secure_link_{md5,secret}`,
  },
  {
    allowed: 'Rates',
    names: 'limit_{req,conn} limit_{req,conn}_{dry_run,log_level,status} limit_rate limit_rate_after',
  },
  {
    allowed: 'Headers',
    names: `add_{header,trailer} expires server_tokens underscores_in_headers charset charset_types
      {source,override}_charset userid userid_{domain,expires,flags,mark,name,p3p,path,service}
      {ancient,modern}_browser {ancient,modern}_browser_value`,
  },
  { allowed: 'Inherited headers', names: 'add_{header,trailer}_inherit', on: is.since('1.29.3') },
  {
    allowed: 'Compression',
    names: 'gzip gzip_{comp_level,disable,http_version,min_length,proxied,static,types,vary} gunzip',
  },
  {
    allowed: 'Changing pages',
    names: `ssi ssi_{last_modified,silent_errors,types} sub_filter sub_filter_{last_modified,once,types}
      add_{before,after}_body addition_types`,
  },
  { allowed: "SSI's values", names: 'ssi_value_length', on: is.atMost('4k') },
  { allowed: 'Copying requests', names: 'mirror mirror_request_body' },
  {
    allowed: 'Connections',
    names: `client_body_timeout send_timeout keepalive_{disable,requests,time,timeout} lingering_{close,time,timeout}
      reset_timedout_connection`,
  },
  { allowed: "A request's size", names: 'client_max_body_size', on: is.withinBodyLimit },
  { allowed: "A request's buffer", names: 'client_body_buffer_size', on: is.atMost('1m') },
  { allowed: 'Trusted proxies', names: 'set_real_ip_from', on: is.onlyAddresses },
  { allowed: "The client's address", names: 'real_ip_{header,recursive}' },
  { allowed: 'The access log', names: 'access_log', on: is.ownAccessLog },
  { allowed: 'The error log', names: 'error_log', on: is.ownErrorLog },
  { allowed: 'What is logged', names: 'log_{not_found,subrequest}' },
  { allowed: 'The certificate', names: 'ssl_certificate ssl_certificate_key', on: is.ownCertificate },
  { allowed: 'TLS', names: 'ssl_{ciphers,prefer_server_ciphers,protocols,session_timeout}' },
  { allowed: 'HTTP/2', names: 'http2', on: is.http2WhereKnown },
  { allowed: 'Passing requests on', names: `${allPasses}_pass`, on: is.fixedAddress },
  {
    allowed: 'What is passed',
    names: `{proxy,grpc}_set_header {fastcgi,uwsgi,scgi}_param ${gateways}_pass_request_{body,headers}
      proxy_http_version fastcgi_{index,keep_conn,split_path_info} uwsgi_{modifier1,modifier2,string}`,
  },
  { allowed: 'Another method', names: 'proxy_method', on: is.plainMethod },
  { allowed: 'Another body', names: 'proxy_set_body', on: is.inLocation },
  {
    allowed: 'What comes back',
    names: `{proxy,fastcgi,uwsgi,scgi,grpc}_{hide_header,pass_header,ignore_headers,intercept_errors} proxy_redirect
      proxy_cookie_{domain,flags,path} ${gateways}_{force_ranges,limit_rate} fastcgi_catch_stderr memcached_gzip_flag`,
  },
  { allowed: 'Trailers that come back', names: 'proxy_pass_trailers', on: is.since('1.27.2') },
  {
    allowed: 'Waiting and trying again',
    names: `${allPasses}_{connect,read,send}_timeout ${allPasses}_next_upstream ${allPasses}_next_upstream_{timeout,tries}
      ${allPasses}_socket_keepalive ${gateways}_{buffering,request_buffering,ignore_client_abort}`,
  },
  {
    allowed: 'Buffers for answers',
    names: `${allPasses}_buffer_size ${gateways}_{buffers,busy_buffers_size,temp_file_write_size}`,
    on: is.fewBuffers,
  },
  { allowed: 'Answers kept on disk', names: `${gateways}_max_temp_file_size`, on: is.atMost('1024m') },
  {
    allowed: 'TLS to other servers',
    names: `${withTls}_ssl_{ciphers,name,protocols,server_name,session_reuse,verify,verify_depth}`,
  },
  { allowed: 'Their authorities', names: `${withTls}_ssl_trusted_certificate`, on: is.hostAuthorities },
  { allowed: 'Balancing, in an `upstream`', names: 'hash ip_hash least_conn random' },
  { allowed: 'Sessions, in an `upstream` of an nginx that has them', names: 'sticky', on: is.noLearning },
  { allowed: 'Kept connections, in an `upstream`', names: 'keepalive', on: is.atMost('128') },
  {
    allowed: 'Cache settings, which do nothing without a cache',
    names: `${gateways}_no_cache proxy_cache_convert_head ${gateways}_cache_{background_update,bypass,key,lock,lock_age}
      ${gateways}_cache_{lock_timeout,max_range_offset,methods,min_uses,revalidate,use_stale,valid}`,
  },
];

const ignored: Rule[] = [
  {
    ignored: 'nginx keeps no cache for a site, so every request is passed on',
    names: `${gateways}_cache ${gateways}_cache_path slice`,
  },
  {
    ignored: 'jsite sets up TLS for all sites of an address',
    names: `ssl ssl_{buffer_size,conf_command,dhparam,early_data,ecdh_curve,reject_handshake}
      ssl_session_{cache,tickets,ticket_key} ssl_certificate_{cache,compression} ssl_ech_file`,
  },
  {
    ignored: 'jsite staples no OCSP answers',
    names: 'ssl_stapling ssl_stapling_{file,responder,verify} ssl_trusted_certificate',
  },
  {
    ignored: "nginx looks host names up once, at a reload, with the host's resolver",
    names: 'resolver resolver_timeout',
  },
  {
    ignored: 'nginx reads a request before it knows the site',
    names: `client_header_{buffer_size,timeout} large_client_header_buffers {connection,request}_pool_size
      ignore_invalid_headers merge_slashes max_headers keepalive_min_timeout`,
  },
  {
    ignored: 'jsite sets up HTTP/2 for all sites, and serves no HTTP/3, pushes or early hints',
    names: `http2_{body_preread_size,chunk_size,idle_timeout,pool_size,push,push_preload,recv_buffer_size,recv_timeout}
      http2_max_{concurrent_pushes,concurrent_streams,field_size,header_size,requests} http2_streams_index_size http3
      http3_{hq,max_concurrent_streams,stream_buffer_size} quic_{active_connection_id_limit,gso,host_key,retry} early_hints`,
  },
  {
    ignored: "jsite sizes nginx's tables",
    names: '{map,proxy_headers,referer,server_names,types,variables}_hash_{bucket,max}_size',
  },
  {
    ignored: "all sites share nginx's memory and open files",
    names: `aio aio_write directio directio_alignment read_ahead sendfile_max_chunk {output,gzip,gunzip}_buffers
      gzip_{hash,no_buffer,window} postpone_{gzipping,output} {send,proxy_send,fastcgi_send}_lowat open_file_cache
      open_file_cache_{errors,events,min_uses,valid} open_log_file_cache subrequest_output_buffer_size
      client_body_in_single_buffer ssi_{ignore_recycled_buffers,min_file_chunk}`,
  },
  { ignored: "each of nginx's workers keeps its own count of an upstream's failures", names: 'zone' },
  { ignored: "jsite chooses nginx's temporary folders", names: `{client_body,proxy,fastcgi,uwsgi,scgi}_temp_path` },
  { ignored: 'the administrator decides which links are followed', names: 'disable_symlinks' },
  {
    ignored: 'videos are sent as files, in which browsers seek by ranges',
    names: 'mp4 mp4_{buffer_size,max_buffer_size,start_key_frame}',
  },
];

const refused: Rule[] = [
  {
    refused: "nginx would write files as its own user, which is every site's",
    names: `dav_{access,methods} create_full_put_path min_delete_depth ${gateways}_store ${gateways}_store_access
      client_body_in_file_only`,
    instead: 'Let a program in site.bin, or a service, store them',
    forRoot: 'location /put/ { dav_methods PUT; }',
  },
  {
    refused: 'nginx would read the file as root',
    names: `ssl_password_file ${withTls}_ssl_{certificate,certificate_cache,certificate_key,conf_command,crl,password_file}`,
    instead: 'Keep site.key unencrypted, and let a service hold any other key',
    forRoot: 'proxy_ssl_certificate /etc/ssl/client.pem; proxy_ssl_certificate_key /etc/ssl/client.pem;',
  },
  {
    refused: "clients' certificates need files that nginx would read as root",
    names: 'ssl_{client_certificate,crl,ocsp,ocsp_cache,ocsp_responder,verify_client,verify_depth}',
    instead: 'Ask for a password',
    write: 'auth_basic Staff; auth_basic_user_file htpasswd;',
    forRoot: 'ssl_verify_client on; ssl_client_certificate /etc/ssl/client.pem;',
  },
  {
    refused: 'it would let a request seem to come from another address',
    names: `${allPasses}_bind`,
    instead: 'Tell the address in a header',
    write: 'proxy_set_header X-Real-IP $remote_addr;',
    forRoot: 'proxy_bind 127.0.0.2;',
  },
  {
    refused: 'it shows the traffic of all sites',
    names: 'stub_status',
    instead: 'Read site.access.log',
    forRoot: 'location = /status { stub_status; }',
  },
  {
    refused: 'it holds a connection after the answer',
    names: 'post_action',
    instead: 'Copy the request',
    write: 'mirror /cgi/count;',
  },
  {
    refused: 'its table would hold for all sites',
    names: 'charset_map',
    instead: "Name the files' own encoding",
    write: 'charset koi8-r;',
  },
  {
    refused: 'jsite loads no modules into nginx',
    names: `load_module perl perl_{modules,require,set} geoip_{city,country,org,proxy,proxy_recursive} image_filter
      image_filter_{buffer,interlace,jpeg_quality,sharpen,transparency,webp_quality} xml_entities
      xslt_{last_modified,param,string_param,stylesheet,types}`,
    instead: 'Do that work in a program in site.bin',
  },
  {
    refused: 'it sets up nginx as a whole',
    names: `user pid events daemon env stream mail worker_{aio_requests,connections,processes,rlimit_nofile} use multi_accept
      accept_mutex accept_mutex_delay debug_connection epoll_events`,
    instead: 'Remove it',
  },
];

export const rules = [...allowed, ...ignored, ...refused];

const byName = new Map(rules.flatMap((rule) => namesOf(rule).map((name) => [name, rule] as const)));

export const ruleFor = (name: string) => byName.get(name);
